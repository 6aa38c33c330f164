package dev.latchkey.examples.catalogue;

import jakarta.persistence.Entity;
import jakarta.persistence.Id;
import org.hibernate.annotations.Cache;
import org.hibernate.annotations.CacheConcurrencyStrategy;

/** An entity in Hibernate's second-level cache. */
@Entity
@Cache(usage = CacheConcurrencyStrategy.READ_WRITE, region = "suppliers")
public class Supplier {
  @Id private long id;
  private String name = "";
  private String city = "";

  protected Supplier() {}

  public long getId() {
    return id;
  }

  public String getName() {
    return name;
  }

  public String getCity() {
    return city;
  }

  void moveTo(String newCity) {
    city = newCity;
  }
}
