package dev.latchkey.spring;

import jakarta.persistence.Entity;
import jakarta.persistence.EntityManager;
import jakarta.persistence.EntityManagerFactory;
import jakarta.persistence.Id;
import jakarta.persistence.PreUpdate;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.h2.jdbcx.JdbcConnectionPool;
import org.springframework.orm.jpa.DefaultJpaDialect;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.orm.jpa.LocalContainerEntityManagerFactoryBean;
import org.springframework.orm.jpa.SharedEntityManagerCreator;
import org.springframework.orm.jpa.persistenceunit.PersistenceManagedTypes;
import org.springframework.orm.jpa.vendor.HibernateJpaVendorAdapter;
import org.springframework.transaction.SavepointManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.support.TransactionTemplate;

/** A table of items behind Hibernate. */
final class Shop implements AutoCloseable {
  private final JdbcConnectionPool pool = JdbcConnectionPool.create("jdbc:h2:mem:shop", "", "");
  private final EntityManagerFactory factory;
  private final AtomicLong ids = new AtomicLong();
  final EntityManager entities;
  final TransactionTemplate transaction;

  /** An ordinary, mutable entity. */
  @Entity(name = "Item")
  public static class Item {
    /** Runs inside Hibernate's flush. */
    static volatile Runnable onUpdate = () -> {};

    @Id public long id;
    int price;

    static Item of(long id, int price) {
      Item item = new Item();
      item.id = id;
      item.price = price;
      return item;
    }

    @PreUpdate
    void updating() {
      onUpdate.run();
    }
  }

  Shop() {
    var builder = new LocalContainerEntityManagerFactoryBean();
    builder.setDataSource(pool);
    builder.setJpaVendorAdapter(new HibernateJpaVendorAdapter());
    builder.setManagedTypes(PersistenceManagedTypes.of(Item.class.getName()));
    builder.setJpaPropertyMap(
        Map.of(
            "hibernate.hbm2ddl.auto", "create", "hibernate.cache.use_second_level_cache", "false"));
    builder.afterPropertiesSet();
    factory = builder.getObject();
    entities = SharedEntityManagerCreator.createSharedEntityManager(factory);
    var manager = new JpaTransactionManager(factory);
    manager.setDataSource(null);
    manager.setJpaDialect(new WithSavepoints());
    manager.setNestedTransactionAllowed(true);
    transaction = new TransactionTemplate(manager);
  }

  /** Commits a new item, and returns its id. */
  long add(int price) {
    long id = ids.incrementAndGet();
    transaction.executeWithoutResult(status -> entities.persist(Item.of(id, price)));
    return id;
  }

  Item find(long id) {
    return entities.find(Item.class, id);
  }

  @Override
  public void close() {
    factory.close();
    pool.dispose();
  }

  /** Spring's dialect for Hibernate has none. */
  @SuppressWarnings("serial")
  private static final class WithSavepoints extends DefaultJpaDialect {
    @Override
    public Object beginTransaction(EntityManager session, TransactionDefinition definition) {
      session.getTransaction().begin();
      return new SavepointManager() {
        @Override
        public Object createSavepoint() {
          return session.createNativeQuery("savepoint here").executeUpdate();
        }

        @Override
        public void rollbackToSavepoint(Object savepoint) {
          session.createNativeQuery("rollback to savepoint here").executeUpdate();
          session.clear();
        }

        @Override
        public void releaseSavepoint(Object savepoint) {}
      };
    }
  }
}
