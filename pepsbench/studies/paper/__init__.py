"""The paper's figures, one file each: cases, table, plot and claims."""
