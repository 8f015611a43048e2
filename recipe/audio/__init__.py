"""Reading, resampling and live input; added noise."""
