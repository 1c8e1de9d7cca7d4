"""What installs and packages battd. None of it is in the wheel."""
