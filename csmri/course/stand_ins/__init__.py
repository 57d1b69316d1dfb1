"""What `borrow` lends, one module for each lab. These lean on the package, as answers may not."""
