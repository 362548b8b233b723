"""The instances of the generic interpretation of skeletons, a file each."""
