"""Find cell bodies, as a label image on the working grid."""
