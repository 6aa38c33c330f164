package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.expiry.Term;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * All that user code has to say about a value, asked before any lock is taken.
 *
 * @param term null unless the cache is timed
 * @param memo null unless this is a marker's draft
 */
public record Draft(int weight, Set<String> tags, @Nullable Term term, @Nullable Memo memo) {
  static final Draft PLAIN = new Draft(1, Set.of(), null, null);
}
