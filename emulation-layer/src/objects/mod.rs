//! Emulated CLAS, templates and BLAS.

mod cluster_list;
mod object;
mod stored_cluster;

pub use cluster_list::ClusterList;
pub use object::Object;
pub use stored_cluster::StoredCluster;
