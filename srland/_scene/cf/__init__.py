"""Arrays with named axes and attributes, read by the CF conventions, whatever holds them."""
