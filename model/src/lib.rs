//! The process algebra AWN, executable, with AODV written in it.
