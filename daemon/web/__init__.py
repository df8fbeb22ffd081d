"""What `http.listen` serves: the station page, the health check and the metrics."""
