"""Daily, stage and final reports."""
