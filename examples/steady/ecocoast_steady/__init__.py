"""An example of a controller and a plant for EcoCoast."""
