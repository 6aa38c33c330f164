package dev.latchkey.caffeine.moving

import com.github.benmanes.caffeine.cache.AsyncCache
import com.github.benmanes.caffeine.cache.AsyncCacheLoader
import com.github.benmanes.caffeine.cache.AsyncLoadingCache
import com.github.benmanes.caffeine.cache.Cache
import com.github.benmanes.caffeine.cache.CacheLoader
import com.github.benmanes.caffeine.cache.Caffeine
import com.github.benmanes.caffeine.cache.CaffeineSpec
import com.github.benmanes.caffeine.cache.Expiry
import com.github.benmanes.caffeine.cache.LoadingCache
import com.github.benmanes.caffeine.cache.Policy
import com.github.benmanes.caffeine.cache.RemovalCause
import com.github.benmanes.caffeine.cache.RemovalListener
import com.github.benmanes.caffeine.cache.Scheduler
import com.github.benmanes.caffeine.cache.stats.CacheStats
import java.time.Duration
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CompletableFuture.completedFuture
import java.util.concurrent.ConcurrentMap
import java.util.concurrent.Executor
import java.util.function.Function
import java.util.function.Supplier

/** Written for Caffeine. `RenameTest` moves a copy, and compares what the two observe. */
class KotlinProgram : Supplier<List<String>> {
    override fun get(): List<String> =
        listOf(values(), nullableValues(), inferredValues(), loaders(), wrappers(), settings())
            .flatten()
            .map { it.toString() }

    private fun builder() = Caffeine.newBuilder().executor(Runnable::run)

    private fun values(): List<Any?> {
        val cache: Cache<String, String> = builder().build()
        val loading: LoadingCache<String, String> = builder().build { it.uppercase() }
        val async: AsyncLoadingCache<String, String> = builder().buildAsync { key -> "$key!" }
        val value: String = loading["tea"]
        val read: (String) -> String = loading::get
        return listOf(
            value,
            read("rye"),
            cache.get("tea") { "green" }.length,
            cache.getIfPresent("rye")?.length,
            cache.getAll(listOf("oat")) { keys -> keys.associateWith { it } }.getValue("oat").length,
            loading.refresh("tea").join().length,
            async.get("tea").join().length,
            async.synchronous().get("tea").length,
        )
    }

    private fun nullableValues(): List<Any?> {
        val cache = builder().build<String, String?>()
        val loading: LoadingCache<String, String?> = builder().build { find(it) }
        val async: AsyncCache<String, String?> = builder().buildAsync()
        val future: AsyncLoadingCache<String, String?> =
            builder().buildAsync { key, _ -> completedFuture(find(key)) }
        cache.put("tea", "green")
        async.put("rye", completedFuture<String?>(null))
        // Only results of loads can be null. What the cache holds cannot.
        val present: Map<String, String> = cache.getAllPresent(listOf("tea", "rye"))
        val loaded: Map<String, String> = loading.getAll(listOf("tea", "rye"))
        val awaited: Map<String, String> = future.getAll(listOf("tea", "rye")).join()
        val refreshed: Map<String, String> = loading.refreshAll(listOf("tea")).join()
        val map: ConcurrentMap<String, String> = cache.asMap()
        val policy: Policy<String, String> = cache.policy()
        return listOf(
            present,
            loaded,
            awaited,
            refreshed,
            map.getValue("tea").length,
            policy.getIfPresentQuietly("tea"),
            cache.get("rye") { null },
            loading.get("rye") ?: "none",
            async.get("oat") { _ -> null }.join(),
        )
    }

    private fun inferredValues(): List<Any?> {
        val present = builder().build { key: String -> key.length }
        val optional = builder().build { key: String -> find(key) }
        val declared: LoadingCache<String, String?> = optional
        return listOf(present.get("tea") + 1, declared.get("rye"))
    }

    private fun loaders(): List<Any?> {
        val strict =
            object : CacheLoader<String, String> {
                override fun load(key: String): String = key

                override fun reload(key: String, oldValue: String): String = "$oldValue+"
            }
        val lenient =
            object : CacheLoader<String, String?> {
                override fun load(key: String): String? = find(key)

                override fun loadAll(keys: Set<String>): Map<String, String> = mapOf("tea" to "all")

                override fun reload(key: String, oldValue: String): String? = null
            }
        val bulk = CacheLoader.bulk<String, String?> { keys -> keys.associateWith { "bulk" } }
        val asyncBulk =
            AsyncCacheLoader.bulk<String, String?> { _, _ -> completedFuture(mapOf("tea" to "late")) }
        return listOf(
            strict.load("tea").length,
            builder().build(strict).apply { get("tea") }.refresh("tea").join(),
            builder().build(lenient).getAll(listOf("tea", "rye")),
            builder().build(bulk).get("tea"),
            builder().buildAsync(asyncBulk).get("rye").join(),
        )
    }

    private fun wrappers(): List<Any?> {
        val memo = Memo<String, String?>(builder(), ::find)
        val counting = Counting<String, String?>(builder().build())
        memo.put("oat", "rolled")
        return listOf(
            memo["tea"],
            memo["rye"],
            memo.all(listOf("oat", "rye")),
            counting.get("tea", ::find),
            counting.calls,
            Direct<String, String?>(builder().buildAsync()).apply { put("a", completedFuture("b")) }.size(),
            builder().build(Blocking<String, String?>(::find)).get("rye"),
        )
    }

    private fun settings(): List<Any?> {
        val heard = mutableListOf<String>()
        val listener =
            object : RemovalListener<String, String> {
                override fun onRemoval(key: String?, value: String?, cause: RemovalCause) {
                    heard += "$key=$value $cause"
                }
            }
        val cache: Cache<String, String?> =
            Caffeine.from(CaffeineSpec.parse("maximumWeight=100,recordStats"))
                .executor(Runnable::run)
                .ticker { 0 }
                .scheduler(Scheduler.disabledScheduler())
                .weigher { _: String, value: String -> value.length }
                .expireAfter(Expiry.writing { _: String, _: String -> Duration.ofMinutes(1) })
                .evictionListener { key: String?, _: String?, _ -> heard += "evicted $key" }
                .removalListener(listener)
                .build()
        cache.putAll(mapOf("tea" to "green", "rye" to "dark"))
        cache.invalidate("rye")
        cache.getIfPresent("tea")
        val stats: CacheStats = cache.stats()
        val eviction = cache.policy().eviction().get()
        eviction.maximum = 50
        return listOf(
            heard,
            stats.hitCount(),
            eviction.maximum,
            eviction.hottest { entries -> entries.map { it.value.length }.toList() },
            cache.policy().expireVariably().get().compute("tea", { _, _ -> null }, Duration.ZERO),
        )
    }
}

private fun find(key: String): String? = key.takeIf { it == "tea" }

/** A wrapper that leaves it to its user whether values are nullable. */
private class Memo<K : Any, V>(builder: Caffeine<Any, Any>, private val compute: (K) -> V) :
    AsyncCacheLoader<K, V> {
    private val cache: AsyncLoadingCache<K, V> = builder.buildAsync(this)

    override fun asyncLoad(key: K, executor: Executor): CompletableFuture<out V> =
        completedFuture(compute(key))

    override fun asyncReload(key: K, oldValue: V & Any, executor: Executor) = asyncLoad(key, executor)

    operator fun get(key: K): V = cache.synchronous().get(key)

    fun put(key: K, value: V & Any) = cache.synchronous().put(key, value)

    fun all(keys: List<K>): Map<K, V & Any> = cache.getAll(keys).join()
}

private class Blocking<K : Any, V>(private val compute: (K) -> V) : CacheLoader<K, V> {
    override fun load(key: K): V = compute(key)

    override fun reload(key: K, oldValue: V & Any): V = load(key)
}

private class Counting<K : Any, V>(private val cache: Cache<K, V>) : Cache<K, V> by cache {
    var calls = 0

    override fun get(key: K, loader: Function<in K, out V>): V = cache.get(key, loader).also { calls++ }
}

private class Direct<K : Any, V>(private val cache: AsyncCache<K, V>) : AsyncCache<K, V> by cache {
    override fun put(key: K, future: CompletableFuture<out V?>) = cache.put(key, future)

    fun size() = synchronous().estimatedSize()
}
