let A [color = bad] = Point();  # expect error: `color` takes the name of a colour
