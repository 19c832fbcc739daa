//! The trace format of aodvd.
