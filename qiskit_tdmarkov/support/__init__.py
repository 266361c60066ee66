"""Small services with no physics in them: stored formats, progress, threads and units."""
