//! Real AODV meshes in Linux network namespaces.
