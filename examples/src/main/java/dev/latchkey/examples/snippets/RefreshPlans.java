package dev.latchkey.examples.snippets;

import dev.latchkey.CacheLoader;
import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.Ticker;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/** The code in docs/refresh.md for a refresh time for each entry, and for batches. */
final class RefreshPlans {
  private RefreshPlans() {}

  record Token(String text, Duration lifetime) {}

  static LoadingCache<String, Token> tokens(Function<String, Token> fetchToken, Ticker ticker) {
    LoadingCache<String, Token> tokens =
        Latchkey.newBuilder()
            .expireAfter(Expiry.writing((String client, Token token) -> token.lifetime()))
            .refreshAfter((client, token) -> token.lifetime().minusSeconds(30))
            .ticker(ticker)
            .build(fetchToken::apply);
    return tokens;
  }

  static LoadingCache<String, Integer> batches(
      Function<Set<? extends String>, Map<String, Integer>> loadPrices) {
    LoadingCache<String, Integer> prices =
        Latchkey.newBuilder()
            .refreshAfterWrite(Duration.ofMinutes(1))
            .refreshInBatches(100, Duration.ofSeconds(1))
            .maximumRefreshes(2) // at most two queries at a time
            .build(CacheLoader.bulk(loadPrices));
    return prices;
  }
}
