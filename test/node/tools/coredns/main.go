// CoreDNS with only the plugin that names a cluster's Services. The whole of it takes several times as long to build.
package main

import (
	"github.com/coredns/coredns/coremain"
	_ "github.com/coredns/coredns/plugin/kubernetes"
)

func main() { coremain.Run() }
