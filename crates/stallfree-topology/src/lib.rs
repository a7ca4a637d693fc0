//! Chromatic subdivisions and the affine task R_k.
