# The native code of zstd-jni finds classes and fields by name, and its AAR brings no rules of its own.
-keep class com.github.luben.zstd.** { *; }
