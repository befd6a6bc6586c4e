//! Buckets for DataFusion's own readers, which serve a cluster and `CREATE EXTERNAL TABLE`.

use std::sync::Arc;

use datafusion::common::{Result, plan_err};
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::object_store::ObjectStore;
use url::Url;

/// What every process that plans or runs a query starts from.
pub fn environment() -> RuntimeEnvBuilder {
    // A listing that is kept would hide the objects that have come since.
    (RuntimeEnvBuilder::new().with_object_list_cache_limit(0))
        .with_object_store_registry(Arc::new(Stores::default()))
}

#[derive(Debug, Default)]
struct Stores(DefaultObjectStoreRegistry);

impl ObjectStoreRegistry for Stores {
    fn register_store(
        &self,
        url: &Url,
        store: Arc<dyn ObjectStore>,
    ) -> Option<Arc<dyn ObjectStore>> {
        self.0.register_store(url, store)
    }

    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        #[cfg(feature = "object-store")]
        if let Some(store) = ell_io::object_store_of(url)? {
            return Ok(store);
        }
        if url.scheme() != "file" {
            ell_io::check_url(url.as_str().as_ref()).map_err(crate::read_table::external)?;
            return plan_err!("an external table cannot be on the web; write FROM 'URL'");
        }
        self.0.get_store(url)
    }
}
