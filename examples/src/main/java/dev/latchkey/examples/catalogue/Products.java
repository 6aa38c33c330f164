package dev.latchkey.examples.catalogue;

import static java.util.stream.Collectors.toMap;

import dev.latchkey.spring.BulkCacheable;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.Caching;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.stereotype.Service;
import org.springframework.transaction.annotation.Transactional;

/** Products, cached with Spring's annotations and the starter's one for bulk methods. */
@Service
class Products {
  private final JdbcClient database;

  Products(JdbcClient database) {
    this.database = database;
  }

  /** With {@code sync}, callers share one query, and refresh and stale-if-error apply. */
  @Cacheable(cacheNames = "products", sync = true)
  public Optional<Product> find(long id) {
    return database
        .sql("SELECT * FROM product WHERE id = ?")
        .param(id)
        .query(Product.class)
        .optional();
  }

  /** Gets only the ids that are not cached, and shares its entries with {@link #find}. */
  @BulkCacheable("products")
  public Map<Long, Product> findAll(Collection<Long> ids) {
    return database
        .sql("SELECT * FROM product WHERE id IN (:ids)")
        .param("ids", ids)
        .query(Product.class)
        .list()
        .stream()
        .collect(toMap(Product::id, product -> product));
  }

  /** No property names this cache, so it is created, and gets its metrics, on first use. */
  @Cacheable("categories")
  public List<Product> inCategory(String category) {
    return List.copyOf(
        database
            .sql("SELECT * FROM product WHERE category = ? ORDER BY id")
            .param(category)
            .query(Product.class)
            .list());
  }

  /** Returns whether the product exists. A read under way cannot put the old price back. */
  @Transactional
  @Caching(
      evict = {
        @CacheEvict(cacheNames = "products", key = "#id"),
        @CacheEvict(cacheNames = "categories", allEntries = true)
      })
  public boolean reprice(long id, int cents) {
    return database.sql("UPDATE product SET cents = ? WHERE id = ?").params(cents, id).update() > 0;
  }
}
