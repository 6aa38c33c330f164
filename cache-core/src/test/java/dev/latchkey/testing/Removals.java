package dev.latchkey.testing;

import dev.latchkey.RemovalCause;
import dev.latchkey.RemovalListener;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** Records removals as {@code "key=value CAUSE"}. */
public final class Removals implements RemovalListener<Object, Object> {
  public final List<String> heard = new CopyOnWriteArrayList<>();

  @Override
  public void onRemoval(Object key, Object value, RemovalCause cause) {
    heard.add(key + "=" + value + " " + cause);
  }
}
