//! P source in, a protocol out.
