"""The site folder's files, validated into a Site."""
