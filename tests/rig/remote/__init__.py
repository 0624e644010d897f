"""A Linux board behind a shell: real servers, shells and I2C tools, over a simulated chip."""
