"""The paper's claims, their verdicts, and the page that shows them."""
