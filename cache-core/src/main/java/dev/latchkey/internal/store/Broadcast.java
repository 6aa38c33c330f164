package dev.latchkey.internal.store;

import dev.latchkey.Link;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.SparseLog;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Tells the cache's link, if it has one, of explicit changes. Call it under no internal lock. */
public final class Broadcast<K> {
  private final AtomicReference<Link.@Nullable Listener<? super K>> listener =
      new AtomicReference<>();
  private final SparseLog log = new SparseLog();

  /**
   * The changes that may be visible and have not been reported; null unless the cache has a shared
   * level. A load that begins just then would fetch the old value back, and nothing would beat it.
   * It takes no lock, since an overwrite adds to it while its node is busy.
   */
  private volatile @Nullable Queue<Report> unreported;

  /** The report of a change to one key, or with a null key to any. */
  private final class Report extends Deferred {
    final Queue<Report> among;
    final @Nullable K key;
    final @Nullable Runnable tell;
    volatile boolean toldEarly;

    Report(Queue<Report> among, @Nullable K key, @Nullable Runnable tell) {
      this.among = among;
      this.key = key;
      this.tell = tell;
    }

    Report listed() {
      among.add(this);
      return this;
    }

    @Override
    protected void run() {
      if (key != null) {
        key(key);
      }
      among.remove(this);
    }
  }

  /** Sets the listener, and returns false if there is one already. */
  public boolean open(Link.Listener<? super K> opened) {
    return listener.compareAndSet(null, opened);
  }

  public void close() {
    unreported = null;
    listener.set(null);
  }

  /** Lets {@link #catchUp} work, until the link is closed. */
  public void trackReports() {
    unreported = new ConcurrentLinkedQueue<>();
  }

  /**
   * Reports now the changes of these keys that their writers are about to. The writers still do,
   * since a change may not be visible yet.
   */
  public void catchUp(Set<K> keys) {
    Queue<Report> reports = unreported;
    if (reports == null || reports.isEmpty()) {
      return;
    }
    for (Report report : reports) {
      if (!report.toldEarly && (report.key == null || keys.contains(report.key))) {
        if (report.tell != null) {
          report.tell.run();
        } else if (report.key != null) {
          key(report.key);
        }
        report.toldEarly = true;
      }
    }
  }

  /**
   * Comes before a change of several keys, which the caller reports by {@code tell}. Returns what
   * it must run after that.
   */
  public @Nullable Deferred expect(Runnable tell) {
    Queue<Report> reports = unreported;
    return reports == null ? null : new Report(reports, null, tell).listed();
  }

  public boolean isOpen() {
    return listener.get() != null;
  }

  public void key(K key) {
    if (isOpen()) {
      tell(open -> open.onKey(key));
    }
  }

  /**
   * Returns {@link #key} as something to do after the lock that the caller holds. Call it before
   * the change.
   */
  public @Nullable Deferred keyLater(K key) {
    if (!isOpen()) {
      return null;
    }
    Queue<Report> reports = unreported;
    return reports == null ? Deferred.of(() -> key(key)) : new Report(reports, key, null).listed();
  }

  public void timedRefresh(K key) {
    tell(open -> open.onTimedRefresh(key));
  }

  public void tag(String tag) {
    tell(open -> open.onTag(tag));
  }

  public void all() {
    tell(Link.Listener::onAll);
  }

  private void tell(Consumer<Link.Listener<? super K>> message) {
    Link.Listener<? super K> open = listener.get();
    try {
      if (open != null) {
        message.accept(open);
      }
    } catch (Throwable t) {
      log.warn("The link's listener threw", t);
    }
  }
}
