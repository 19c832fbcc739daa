# The OpenWrt package. It builds the checkout that it lies in; see docs/guide/openwrt.md.

include $(TOPDIR)/rules.mk

AODV_CHECKOUT:=$(realpath $(CURDIR)/../../..)

PKG_NAME:=aodvd
PKG_VERSION:=$(shell sed -n 's/^version = "\(.*\)"/\1/p' "$(AODV_CHECKOUT)/Cargo.toml")
PKG_RELEASE:=1

PKG_MAINTAINER:=The aodvd project
PKG_LICENSE:=MIT OR Apache-2.0
PKG_LICENSE_FILES:=LICENSE-MIT LICENSE-APACHE

PKG_BUILD_DEPENDS:=rust/host
PKG_BUILD_PARALLEL:=1
PKG_FILE_DEPENDS:=$(addprefix $(AODV_CHECKOUT)/,Cargo.toml Cargo.lock daemon terminal)

RUST_PKG_FEATURES:=multicall

include $(INCLUDE_DIR)/package.mk
include $(TOPDIR)/feeds/packages/lang/rust/rust-package.mk

CARGO_PKG_PROFILE:=small

# Routing needs only the first two. The log module lets the daemon name a firewall that drops the
# mesh's packets. The other three are for NAT and for the tunnel to a gateway.
AODV_MODULES:=tun nft-core nfnetlink-log nf-conntrack-netlink sched-core vxlan

define Package/aodvd
  SECTION:=net
  CATEGORY:=Network
  SUBMENU:=Routing and Redirection
  TITLE:=AODV (RFC 3561) mesh routing daemon
  DEPENDS:=$(RUST_ARCH_DEPENDS) $(addprefix +kmod-,$(AODV_MODULES))
endef

define Package/aodvd/description
  aodvd finds IPv4 routes across an ad hoc network when they are needed,
  and leaves forwarding to the kernel. aodvctl shows its state.
endef

define Package/aodvd/conffiles
/etc/config/aodvd
/etc/aodvd/
endef

define Build/Prepare
	$(INSTALL_DIR) $(PKG_BUILD_DIR)
	git -C "$(AODV_CHECKOUT)" ls-files -z | \
		$(TAR) -C "$(AODV_CHECKOUT)" --null -T - -cf - | $(TAR) -C $(PKG_BUILD_DIR) -xf -
endef

Build/Compile=$(call Build/Compile/Cargo,daemon,--bin aodvd)

define Package/aodvd/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/usr/bin $(1)/usr/share/aodvd
	$(INSTALL_DIR) $(1)/etc/aodvd $(1)/etc/config $(1)/etc/init.d $(1)/etc/uci-defaults
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/bin/aodvd ./files/aodvd-run $(1)/usr/sbin/
	$(LN) ../sbin/aodvd $(1)/usr/bin/aodvctl
	$(INSTALL_DATA) ./files/uci.awk $(1)/usr/share/aodvd/
	$(INSTALL_CONF) ./files/aodvd.config $(1)/etc/config/aodvd
	$(INSTALL_BIN) ./files/aodvd.init $(1)/etc/init.d/aodvd
	$(INSTALL_BIN) ./files/setup $(1)/etc/uci-defaults/50-aodvd
endef

$(eval $(call BuildPackage,aodvd))
