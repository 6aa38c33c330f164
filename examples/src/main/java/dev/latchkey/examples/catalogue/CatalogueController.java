package dev.latchkey.examples.catalogue;

import dev.latchkey.Snapshot;
import dev.latchkey.examples.catalogue.Reports.Report;
import dev.latchkey.spring.LatchkeyCacheManager;
import java.util.Comparator;
import java.util.List;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.PutMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** The service's HTTP interface. */
@RestController
final class CatalogueController {
  private final Products products;
  private final Reports reports;
  private final LatchkeyCacheManager caches;

  CatalogueController(Products products, Reports reports, LatchkeyCacheManager caches) {
    this.products = products;
    this.reports = reports;
    this.caches = caches;
  }

  @GetMapping("/products/{id}")
  ResponseEntity<Product> product(@PathVariable long id) {
    return ResponseEntity.of(products.find(id));
  }

  @GetMapping("/products")
  List<Product> products(@RequestParam List<Long> ids) {
    return List.copyOf(products.findAll(ids).values());
  }

  @PutMapping("/products/{id}/price")
  ResponseEntity<String> reprice(@PathVariable long id, @RequestParam int cents) {
    if (cents < 0) {
      return ResponseEntity.badRequest().body("cents must not be negative\n");
    }
    return products.reprice(id, cents)
        ? ResponseEntity.noContent().build()
        : ResponseEntity.notFound().build();
  }

  @GetMapping("/categories/{category}")
  List<Product> category(@PathVariable String category) {
    return products.inCategory(category);
  }

  @GetMapping("/reports/{category}")
  ResponseEntity<Report> report(@PathVariable String category) {
    return ResponseEntity.ofNullable(reports.get(category));
  }

  @PostMapping("/reports/{category}/refresh")
  ResponseEntity<Void> refreshReport(@PathVariable String category) {
    reports.recompute(category);
    return ResponseEntity.accepted().build();
  }

  /** The products that were cached at one instant, whatever requests do meanwhile. */
  @GetMapping("/export")
  List<Product> export() {
    try (Snapshot<Object, Object> snapshot = caches.getNativeCache("products").snapshot()) {
      return snapshot.values().stream()
          .filter(Product.class::isInstance) // An unknown id is cached as Spring's NullValue.
          .map(Product.class::cast)
          .sorted(Comparator.comparingLong(Product::id))
          .toList();
    }
  }
}
