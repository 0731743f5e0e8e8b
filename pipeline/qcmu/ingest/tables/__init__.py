"""The lab's own tables: measurands, CRM studies, EQA rounds and the rest."""
