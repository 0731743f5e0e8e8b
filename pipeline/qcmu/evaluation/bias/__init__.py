"""From the CRM and EQA tables to the bias that counts at a level."""
