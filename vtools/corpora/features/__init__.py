"""Features made elsewhere, as archives that can be ranked, classified and compared here."""
