//! A protocol in, verdicts out.
