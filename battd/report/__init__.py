"""`battctl report`: what the battery did, as one self-contained page."""
