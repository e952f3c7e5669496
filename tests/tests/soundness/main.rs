//! Tests that could catch a wrong verdict. They share one binary, because each is slow to link.

mod examples;
