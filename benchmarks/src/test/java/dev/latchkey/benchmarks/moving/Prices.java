package dev.latchkey.benchmarks.moving;

import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** What {@link PriceService} offers, in types that belong to neither library. */
public interface Prices {
  CompletableFuture<Integer> price(Object visit, String product);

  CompletableFuture<Map<String, Integer>> prices(List<String> products);

  void reprice(String product, CompletableFuture<Integer> price);

  void raise(String product, int amount);

  void grantDiscount(Object visit, int discount);

  List<String> oldestProducts(int limit);

  String statistics();

  void tidy();
}
