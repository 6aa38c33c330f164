package dev.latchkey.examples.catalogue;

import jakarta.persistence.EntityManager;
import java.util.List;
import org.hibernate.jpa.HibernateHints;
import org.springframework.http.ResponseEntity;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PutMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** Suppliers, which Hibernate caches and keeps up to date by itself. */
@RestController
@Transactional
class SupplierController {
  private static final int LONGEST_CITY = 100;

  private final EntityManager entities;

  SupplierController(EntityManager entities) {
    this.entities = entities;
  }

  @GetMapping("/suppliers/{id}")
  public ResponseEntity<Supplier> supplier(@PathVariable long id) {
    return ResponseEntity.ofNullable(entities.find(Supplier.class, id));
  }

  @GetMapping("/suppliers")
  public List<Supplier> inCity(@RequestParam String city) {
    return entities
        .createQuery("from Supplier where city = :city order by id", Supplier.class)
        .setParameter("city", city)
        .setHint(HibernateHints.HINT_CACHEABLE, true)
        .getResultList();
  }

  @PutMapping("/suppliers/{id}/city")
  public ResponseEntity<String> move(@PathVariable long id, @RequestParam String name) {
    if (name.length() > LONGEST_CITY) {
      return ResponseEntity.badRequest().body("name is too long\n");
    }
    Supplier supplier = entities.find(Supplier.class, id);
    if (supplier == null) {
      return ResponseEntity.notFound().build();
    }
    supplier.moveTo(name);
    return ResponseEntity.noContent().build();
  }
}
