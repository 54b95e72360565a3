"""The map's room: the road, its eco envelope, and the preview of it."""
