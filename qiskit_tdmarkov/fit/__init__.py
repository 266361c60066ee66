"""Maximum-likelihood fits of processes and SPAM. Nothing here knows of alpha or a verdict."""
