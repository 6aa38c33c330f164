package dev.latchkey.jcache;

import javax.cache.processor.EntryProcessor;
import javax.cache.processor.EntryProcessorException;
import javax.cache.processor.MutableEntry;
import org.jspecify.annotations.Nullable;

/** One call of an entry processor, and the entry that it works on. Only the net change counts. */
final class Invocation<K, V, T> extends Edit<K, V> implements MutableEntry<K, V> {
  /** What a cache's invocations share. The loads are null unless it reads through. */
  record Context<K, V>(
      Types<K, V> types, Copier copier, Store<K, V> store, @Nullable Loads<K, V> loads) {}

  private final Context<K, V> context;
  private final EntryProcessor<K, V, T> processor;
  private final Object @Nullable [] arguments;

  /** Whether the loader has been asked, or its answer can no longer matter. */
  private boolean settled;

  /** Whether a removal has to reach the writer, although the cache had no value. */
  private boolean inSource;

  /** The value as the processor has it. It may change this, which is copied when it returns. */
  private @Nullable V working;

  @Nullable T result;

  Invocation(
      Context<K, V> context,
      K key,
      EntryProcessor<K, V, T> processor,
      Object @Nullable [] arguments) {
    super(key);
    this.context = context;
    this.processor = processor;
    this.arguments = arguments;
  }

  /** A processor that has left its entry alone may have written the key through the cache. */
  @Override
  public @Nullable V apply(K same, @Nullable V present) {
    decideOn(present);
    return action == Action.WRITE || action == Action.REMOVE ? value : context.store.peek(key);
  }

  @Override
  void decide() {
    try {
      result = processor.process(this, arguments);
      if (action == Action.WRITE) {
        value = context.copier.copyOrNull(working);
      }
    } catch (EntryProcessorException e) {
      throw e;
    } catch (Exception e) {
      throw new EntryProcessorException(e);
    }
  }

  @Override
  boolean isDerived() {
    return found != null || fill != null;
  }

  @Override
  public K getKey() {
    return context.copier.copy(key);
  }

  @Override
  public boolean exists() {
    return value != null;
  }

  @Override
  public @Nullable V getValue() {
    if (action == Action.NONE && value != null) {
      action = Action.READ;
    } else if (value == null && !settled && context.loads != null) {
      fill = context.store.cache.policy().beginFill(key);
      value = context.loads.load(key);
      settled = true;
      inSource = value != null;
      action = inSource ? Action.LOAD : Action.NONE;
    }
    if (working == null) {
      working = context.copier.copyOrNull(value);
    }
    return working;
  }

  @Override
  public void setValue(V newValue) {
    context.types.checkValue(newValue);
    value = newValue;
    working = newValue;
    settled = true;
    action = Action.WRITE;
  }

  @Override
  public void remove() {
    boolean undoesCreation = action == Action.WRITE && found == null && !inSource;
    inSource = !undoesCreation;
    value = null;
    working = null;
    settled = true;
    action = undoesCreation ? Action.NONE : Action.REMOVE;
  }

  @Override
  public <U> U unwrap(Class<U> type) {
    return Types.unwrap(type, this);
  }
}
