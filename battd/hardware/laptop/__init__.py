"""An ordinary laptop, through sysfs. Standard library only, for `battd --restore`."""
