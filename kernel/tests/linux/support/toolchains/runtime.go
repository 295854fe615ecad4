// Uses what Go's runtime does by itself, without a C library.
package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
	"time"
)

func expect[T comparable](what string, found, wanted T) {
	if found != wanted {
		fmt.Printf("error: %s gave %v, not %v\n", what, found, wanted)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func goroutines() {
	first := make(chan int)
	last := first
	for i := 0; i < 1000; i++ {
		next := make(chan int)
		go func(from, to chan int) { to <- <-from + 1 }(last, next)
		last = next
	}
	first <- 0
	expect("a chain of goroutines", <-last, 1000)
}

var garbage []byte

func collector() {
	for i := 0; i < 12; i++ {
		garbage = make([]byte, 1<<20)
	}
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	expect("collecting", stats.NumGC > 1 && stats.HeapAlloc < 4<<20, true)
}

func signals() {
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGUSR1)
	must(exec.Command("kill", "-USR1", fmt.Sprint(os.Getpid())).Output())
	expect("a signal", (<-caught).String(), syscall.SIGUSR1.String())

	defer func() {
		_, isFault := recover().(runtime.Error)
		expect("a nil pointer", isFault, true)
	}()
	*(*int)(nil) = 1
}

func sockets() {
	listener := must(net.Listen("tcp", "localhost:0"))
	go func() {
		peer := must(listener.Accept())
		must(io.Copy(peer, peer))
	}()
	client, answer := must(net.Dial("tcp", listener.Addr().String())), make([]byte, 4)
	must(client.Write([]byte("ping")))
	must(io.ReadFull(client, answer))
	expect("an echo", string(answer), "ping")
	must(0, client.SetReadDeadline(time.Now().Add(5*time.Millisecond)))
	_, err := client.Read(answer)
	expect("a deadline", os.IsTimeout(err), true)
}

// The spinner never yields, so only a signal can stop it for a collection.
func preemption() {
	go func() {
		for {
		}
	}()
	time.Sleep(time.Millisecond)
	runtime.GC()
}

func main() {
	goroutines()
	collector()
	signals()
	sockets()
	preemption()
	fmt.Println("all done")
}
