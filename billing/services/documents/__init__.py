"""What is handed to a finance team: an invoice's PDF, its lines, and a month's documents in one ZIP.

Who may see an invoice is for the caller to decide.
"""
