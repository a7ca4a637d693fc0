//! Write a protocol once and run it on threads, under BG simulation or on rounds of R_k.
