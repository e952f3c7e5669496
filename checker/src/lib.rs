//! A certificate in, a verdict out.
