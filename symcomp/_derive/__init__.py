"""The rule engine: theorems that rewrite quantities, and the record of which ones fired."""
