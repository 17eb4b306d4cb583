//! The store on a simulated disk: failures and power cuts at every step, damage, and malformed records.

mod damage;
mod disk;
mod expiry;
mod faults;
mod harness;
mod malformed;
mod script;
